"""Fits the ST classifier, and writes it into the package."""

from pathlib import Path

import heartward.weights
from heartward.analysis.st.classifier import WEIGHTS_NAME, Classifier
from tools import runs
from tools.st.examples import fit, measure
from tools.st.labels import training_leads

TARGET = Path(heartward.weights.__file__).with_name(f"{WEIGHTS_NAME}.json")


def main(folder: Path | None) -> None:
    leads = [lead for group in training_leads(folder).values() for lead in group]
    if not leads:
        print("ST: these records have no ST labels, so the weights stay as they are")
        return
    weights = fit(runs.in_parallel(measure, leads))
    TARGET.write_text(weights.to_json(), encoding="utf-8")
    print(
        f"ST: fitted on {weights.provenance['windows']:,} windows of {len(weights.provenance['records'])} "
        f"records; the boundary is at {Classifier(weights).boundary_uv:.0f} uV; written to {TARGET}"
    )
