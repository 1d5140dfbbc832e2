# The distilled model's scorer, cut down for speed and retaught.
#   python train.py --config configs/distilled.yaml --data DIR
#   python train.py --config configs/shrunk.yaml --data DIR
# DIR holds the folders masc/, craft/ and oanc/.
extends: distilled.yaml
name: shrunk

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

training:
  epochs: 7
  batch_words: 2500
  learning_rate: 0.003
  embedding_learning_rate: 0.04
  weight_decay: 0.02
