# The small model, from the treebanks alone. docs/training.md says where to get the data.
#   python train.py --config configs/default.yaml --data DIR
# DIR holds the folders masc/ and craft/. A document in no list below is training data.
extends: features.yaml
name: default
warm_sentences: 40000

training:
  epochs: 24
  pretrained:
    name: google-bert/bert-base-uncased
    credit: BERT (Devlin, Chang, Lee and Toutanova), by Google
    licence: Apache 2.0
    url: https://huggingface.co/google-bert/bert-base-uncased

# For --search shift-reduce and search.filter; see docs/filtering.md.
cfg:
  drop: [INDEX, XARG, REFERENT, ANTECEDENT]
  restrictors:
    - {name: valence, drop: [SLASH, REL, RIGHT]}
    - {name: gaps, drop: [SLASH.FIRST, RIGHT.FIRST, COMPS.FIRST, MOD.FIRST, HEAD]}

corpora:
  - name: MASC
    credit: Manually Annotated Sub-Corpus of the Open American National Corpus (Ide et al.)
    licence: CC BY 3.0 US
    url: https://anc.org/data/masc/
    folder: masc
    files: ["*.mrg"]
    synthetic: 6000
    dev: [110CYL071, 110CYL072, 111363, 111377, 111414, 111428, 114441, 114452, 115CVL036,
      1471-213X-1-1, 175448, 176581, 210343, 219257, 50307, 8885, 9085, Article247_328,
      Article247_500, Article247_66, Fermentation_HR5034, HistoryJerusalem, Homosexuality,
      IntroDublin, JurassicParkIV-Scene_5, LSC-Protocol_Regarding_Access, NWF1, NYTnewswire1,
      NYTnewswire8, ReidSandra, chZ, easy_money, jokes12, jokes15, jokes7, lists-046-11506817,
      sucker, sw2071-UTF16-ms98-a-trans, ucb9, wsj_0136, wsj_0167, wsj_0169, wsj_0189]
    test: [111348, 111359, 111371, 114439, 114CUL060, 115CVL037, 119CWL041, 211402,
      ArticleIP_1059, ArticleIP_1060, Fermentation_Eminent-Domain, IFAW1, JurassicParkIV-INT,
      JurassicParkIV-Scene_3, JurassicParkIV-Scene_4, Mailbox_Upgrade, NYTnewswire3, NYTnewswire5,
      NapierDianne, SEO, The_Black_Willow, WhatToHongKong, anth_essay_4, jokes3,
      journal.pbio.0020001, lists-003-2137010, lists-046-12142206, lists-046-12151335, lw1,
      sw2014-UTF16-ms98-a-trans, ucb22, ucb28, ucb52, ucb53, vampires, wsj_0026, wsj_0160,
      wsj_1640.mrg-NEW]
    # These share text with other corpora that the parser is scored on.
    exclude: [175814, wsj_0006, wsj_0027, wsj_0032, wsj_0068, wsj_0073, wsj_0106, wsj_0120,
      wsj_0124, wsj_0127, wsj_0132, wsj_0135, wsj_0144, wsj_0150, wsj_0151, wsj_0152, wsj_0157,
      wsj_0158, wsj_0159, wsj_0161, wsj_0165, wsj_0168, wsj_0171, wsj_0172, wsj_0173, wsj_0175,
      wsj_0176, wsj_0184, wsj_0187]

  - name: CRAFT
    credit: Colorado Richly Annotated Full-Text corpus (Verspoor, Cohen et al.)
    licence: CC BY 3.0
    url: https://github.com/UCDenver-ccp/CRAFT
    folder: craft
    files: ["*.tree"]
    # Half of all the words, but a single genre.
    weight: 0.6
    synthetic: 800
    dev: [17194222, 17244351, 17425782, 17447844, 17590087, 17608565, 17696610]
    test: [11319941, 11604102, 14624252, 14675480, 14691534, 15018652, 15070402, 15238161,
      15328538, 15560850, 15615595, 15619330, 15784609, 15850489, 15882093, 16026622, 16027110,
      16410827, 16517939, 16611361, 16787536, 16800892, 16968134, 17029558, 17201918, 17206865,
      17465682, 17503968, 17565376, 17677002]
