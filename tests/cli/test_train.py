from tests.conftest import TINY_CONFIG


def test_a_misspelt_key_gets_one_line(run, tmp_path):
    (tmp_path / "bad.yaml").write_text("name: bad\ntrainng: {}\n")
    status, output, errors = run("train", "--config", tmp_path / "bad.yaml")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert "bad.yaml:2" in errors


def test_missing_data_gets_one_line(run, tmp_path):
    data, model = tmp_path / "absent", tmp_path / "model"
    status, output, errors = run(
        "train", "--config", TINY_CONFIG, "--data", data, "--output", model
    )
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert str(data) in errors
