from tests.reference.oracles import rotated as rotated
