# The model that ships with the package: the distilled model's scorer, cut down and retaught.
#   python train.py --config configs/distilled.yaml --data DIR
#   python train.py --config configs/compact.yaml --data DIR
# DIR holds the folders masc/, craft/ and oanc/.
extends: distilled.yaml
name: compact
warm_sentences: 120000

distillation:
  name: OANC
  credit: Open American National Corpus (Ide, Suderman et al.)
  licence: free of restrictions on use and redistribution
  url: https://anc.org/data/oanc/download/
  teacher: ../runs/distilled
  shrink: true
  folder: oanc
  words: 3000000
  weight: 0.5

scorer:
  embedding_size: 128
  hidden_size: 96
  lexical_size: 128
  arc_size: 96
  dropout: 0.05
  word_dropout: 0.1
  top_lexemes: 5
  top_chains: 3
  candidates: 8

# The log-linear weights are trained and saved, but beside this scorer they do not earn their time.
search:
  log_linear: false
  widening: 1.5

training:
  epochs: 7
  batch_words: 2500
  learning_rate: 0.003
  embedding_learning_rate: 0.04
  weight_decay: 0.02
