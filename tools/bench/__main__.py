from tools.sections import run_sections

if __name__ == "__main__":
    run_sections("tools.bench", ["analysis", "daemon", "drawing", "long_file", "replay", "report"])
