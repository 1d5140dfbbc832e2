# The model that ships with the package: the shrunk model, trained on with more of the treebanks.
#   python train.py --config configs/shrunk.yaml --data DIR
#   python train.py --config configs/compact.yaml --data DIR
# DIR holds the folders masc/, craft/ and oanc/.
extends: shrunk.yaml
name: compact
warm_sentences: 200000

distillation:
  name: OANC
  credit: Open American National Corpus (Ide, Suderman et al.)
  licence: free of restrictions on use and redistribution
  url: https://anc.org/data/oanc/download/
  teacher: ../runs/distilled
  shrink: true
  folder: oanc
  words: 3000000
  weight: 0.2

# The log-linear weights are trained and saved, but beside this scorer they do not earn their time.
search:
  log_linear: false
  lexical_size: 6
  lexical_width: 8
  beam_size: 5
  beam_width: 6
  bound: 3
  bound_per_word: 0.2
  widening: 1.5

training:
  start_from: ../runs/shrunk
  seed: 2
  epochs: 6
  learning_rate: 0.002
  embedding_learning_rate: 0.02
