"""Gives each optional or late-loaded dependency a little work, in an empty folder."""

from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from troughctl.cli import main
from troughctl.live.config import load_config
from troughctl.live.rehearsal.files import write_certificates

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WEATHER = ["--weather", str(EXAMPLES / "station.csv"), "--timezone", "Europe/Madrid"]
SITE = ["--latitude", "37.1", "--longitude", "-2.4", "--plant", "commercial"]

# The sweep's worker imports this file again.
if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        short = ["--hours", "0.2", "--max-clusters", "3"]
        assert main(["run", *WEATHER, *SITE, *short, "--figures", "plots.png"]) == 0
        assert main(["sweep", "--hours", "0.1", "--vary", "max_clusters=2", "--workers", "1"]) == 0
        write_certificates(Path(), "127.0.0.1")
        Path("tags.toml").write_bytes((EXAMPLES / "tags.toml").read_bytes())
        load_config(Path("tags.toml"))
