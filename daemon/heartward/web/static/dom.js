// Everything reaches the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// These two leave unchanged text alone, or a screen reader would say it again.
export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function setList(id, lines) {
  if (byId(id).textContent !== lines.join("")) {
    byId(id).replaceChildren(...lines.map((line) => element("li", {}, line)));
  }
}

export function onChoice(name, chosen) {
  for (const input of document.getElementsByName(name)) {
    input.addEventListener("change", () => chosen(input.value));
  }
}
