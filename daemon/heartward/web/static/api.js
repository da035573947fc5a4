const TIMEOUT_MS = 4000;

// Rejects with an Error whose `status` is the HTTP status, if there was an answer at all.
async function request(path, options = {}) {
  const headers = { ...options.headers };
  const token = location.hash.slice(1);
  if (token) headers.Authorization = `Bearer ${token}`;
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(`api/${path}`, { ...options, headers, signal: timeout.signal });
    if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
    return await response.json();
  } finally {
    clearTimeout(timer);
  }
}

export const get = (path, query = {}) => request(`${path}?${new URLSearchParams(query)}`);

export const post = (path, body = {}) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
