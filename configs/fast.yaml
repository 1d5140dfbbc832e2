# One narrow round of search, for speed. More sentences come out in fragments.
#   hpsg-torch parse --config configs/fast.yaml
# docs/search.md has its figures.
search:
  log_linear: false
  lexical_width: 4
  beam_size: 3
  beam_width: 3
  bound: 3
  bound_per_word: 0.2
  rounds: 1
  skip_penalty: null

scorer:
  top_lexemes: 4
  top_chains: 2
  candidates: 4
