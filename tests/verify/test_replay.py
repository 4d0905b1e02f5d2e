"""What users stored in each released format still opens. The files in format-N/ never change."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from verify.replay import REPLAYERS
from verify.running.context import WITNESS_FORMAT
from verify.running.store import STORE_NAME, Store

FIXTURES = Path(__file__).with_name("format-1")
PATHS = {path.stem: path for path in sorted(FIXTURES.parent.glob("format-*/*.json"))}
WITNESSES = {name: json.loads(path.read_bytes()) for name, path in PATHS.items()}


def test_every_type_of_witness_has_a_fixture():
    assert {witness["type"] for witness in WITNESSES.values()} == set(REPLAYERS)


@pytest.mark.parametrize("name", WITNESSES)
def test_a_stored_witness_still_violates(project, cli, name):
    shutil.copy(PATHS[name], project)
    shutil.copy(FIXTURES.with_name("scripts") / "twins.py", project)
    shutil.copy(FIXTURES.with_name("kinds") / "exact_sketches.py", project / "sketches.py")
    shutil.copy(FIXTURES.with_name("scale") / "sketches.py", project / "long_sketches.py")
    status, output, _ = cli(f"replay {name}.json --jobs 1")
    assert status == 1
    assert output.startswith("VIOLATED")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": WITNESS_FORMAT + 1}, "from a newer sparsecheck"),
        ({"type": "riddle"}, "'riddle'"),
        ({"instance": []}, "is damaged"),
        ({"claim": {}}, "is damaged"),
    ],
)
def test_a_newer_or_damaged_witness_is_refused(project, cli, changes, message):
    (project / "witness.json").write_text(json.dumps(WITNESSES["sketch"] | changes))
    status, _, errors = cli("replay witness.json --jobs 1")
    assert status == 2
    assert message in errors


def test_a_stored_proof_file_still_holds(project, cli):
    assert cli(f"prove {FIXTURES / 'proof.toml'} --jobs 1")[0] == 0


def test_a_stored_run_opens_whole(tmp_path):
    shutil.copy(FIXTURES / STORE_NAME, tmp_path)
    with closing(Store(tmp_path)) as store:
        assert store.stamps() == {"targets.py": "10:20"}
        assert (
            json.loads(store.get(bytes.fromhex("9c9ba900ffc2607f3e391d7e9d46d935d8e103bf")))["value"]
            == "[0.5]"
        )
