# For holders of the Wall Street Journal treebank, with the usual sections: 02-21, 22 and 23.
#   python train.py --config configs/ptb.yaml --data treebank_3/parsed/mrg/wsj
name: ptb

training:
  epochs: 20
  pretrained:
    name: google-bert/bert-base-uncased
    credit: BERT (Devlin, Chang, Lee and Toutanova), by Google
    licence: Apache 2.0
    url: https://huggingface.co/google-bert/bert-base-uncased

corpora:
  - name: WSJ
    credit: Penn Treebank (Marcus, Santorini, Marcinkiewicz and Taylor)
    licence: LDC user agreement
    url: https://catalog.ldc.upenn.edu/LDC99T42
    files: ["wsj_*.mrg"]
    train: ["wsj_0[2-9]??", "wsj_1???", "wsj_2[01]??"]
    dev: ["wsj_22??"]
    test: ["wsj_23??"]
