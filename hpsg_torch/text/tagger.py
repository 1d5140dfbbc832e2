"""An outside part-of-speech tagger, which answers each line with a line of `word/POS` pairs."""

import subprocess
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from threading import Thread
from typing import IO

from hpsg_torch.errors import HpsgError
from hpsg_torch.text.decoding import as_windows_1252
from hpsg_torch.text.normal import normalize
from hpsg_torch.text.sentence import Sentence
from hpsg_torch.text.unseen import Span, seen

LONGEST_RESPELLING = 3  # A token as typed may be this much longer than the tagger's spelling.

_Sent = SimpleQueue[list[Sentence] | Exception | None]


def tag_with(command: str, groups: Iterable[list[Sentence]]) -> Iterator[list[Sentence]]:
    """Run the shell command once, and give each sentence its tokens and tags.

    A thread writes ahead, so a tagger that holds its output back until it has more still works.
    """
    pipe = subprocess.PIPE
    process = subprocess.Popen(command, shell=True, stdin=pipe, stdout=pipe)
    assert process.stdin and process.stdout
    sent: _Sent = SimpleQueue()
    Thread(target=_feed, args=(groups, process.stdin, sent), daemon=True).start()
    try:
        while (group := sent.get()) is not None:
            if isinstance(group, Exception):
                raise group
            answers = process.stdout
            yield [_tagged(each, answers, command) if each.spans else each for each in group]
    finally:
        process.stdout.close()
        process.terminate()
        process.wait()


def _feed(groups: Iterable[list[Sentence]], pipe: IO[bytes], sent: _Sent) -> None:
    try:
        for group in groups:
            sent.put(group)
            lines = (" ".join(seen(each.text).split()) + "\n" for each in group if each.spans)
            pipe.write("".join(lines).encode("utf-8", "replace"))
            pipe.flush()
        sent.put(None)
    except BrokenPipeError:
        sent.put(HpsgError("the tagger stopped reading; try its command alone"))
    except Exception as error:  # The reader's errors belong to the main thread.
        sent.put(error)
    finally:
        with suppress(BrokenPipeError):
            pipe.close()


def _tagged(sentence: Sentence, answers: IO[bytes], command: str) -> Sentence:
    line = answers.readline()
    if not line:
        raise HpsgError(f"the tagger {command!r} ended early; it must answer each line with one")
    answer = Sentence.from_tagged(as_windows_1252(line.decode("utf-8", "surrogateescape")))
    spans = _align(answer.words, sentence.text)
    if not spans:
        problem = answer.problem or "its words are not those of the sentence"
        return replace(sentence, spans=(), problem=f"in the tagger's answer, {problem}")
    return replace(sentence, spans=spans, tags=answer.tags)


def _align(words: list[str], text: str) -> list[Span] | None:
    """Find each word in turn. The tagger may have respelt quotes and brackets."""
    spans, start = [], 0
    for word in words:
        while start < len(text) and not seen(text[start]).strip():
            start += 1
        ends = [start + len(word), *range(start + 1, start + len(word) + LONGEST_RESPELLING + 1)]
        end = next((end for end in ends if normalize(text[start:end]) == word), None)
        if end is None:
            return None
        spans.append((start, min(end, len(text))))
        start = end
    return spans
