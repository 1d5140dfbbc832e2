# A slower, more accurate model that reads words through a frozen RoBERTa.
#   pip install ".[pretrained]"
#   python train.py --config configs/accurate.yaml --data DIR
extends: default.yaml
name: accurate
warm_sentences: 3000
estimation: {sentences: 0}
guides: {words: 0}
cfg: {restrictors: []}
chunker: {sentences: 0}

scorer:
  transformer:
    name: FacebookAI/roberta-base
    credit: RoBERTa (Liu et al.), by Facebook AI
    licence: MIT
    url: https://huggingface.co/FacebookAI/roberta-base
    layers: 7
  embedding_size: 384
  hidden_size: 256
  lexical_size: 384
  arc_size: 256

training:
  epochs: 5
  learning_rate: 0.003
  embedding_learning_rate: 0.04
  pretrained: null
