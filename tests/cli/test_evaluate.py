import pytest

from tests.conftest import TINY_CONFIG


@pytest.fixture
def evaluate(run, tiny_folder):
    return lambda *more: run("evaluate", "--model", tiny_folder, "--config", TINY_CONFIG, *more)


def row(output, name):
    return next(line.split()[1:] for line in output.splitlines() if line.startswith(name + " "))


def test_the_model_knows_its_training_sentences(evaluate):
    status, output, _ = evaluate("--split", "train", "--gold-tags", "--by", "length", "type")
    assert status == 0 and "right tags 100.00%" in output
    assert float(row(output, "labelled")[2]) > 80
    assert row(output, "1-10") and row(output, "verb_arg12")


def test_a_second_system_is_compared_on_the_same_sentences(evaluate, tmp_path):
    crippled = tmp_path / "short.yaml"
    crippled.write_text("search:\n  max_length: 1\n")
    _, output, _ = evaluate(
        "--split=train", "--limit=12", "--errors=1", "--against-config", crippled
    )
    assert output.count("\n12 sentences") == 2
    assert "[sentence length limit exceeded]" in output and "  missing  " in output
    _, second, _, p_value = map(float, row(output, "f1"))
    assert second == 0 and p_value < 0.01


def test_an_unknown_corpus_gets_one_line(evaluate):
    status, output, errors = evaluate("--corpus", "absent")
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert "absent" in errors
