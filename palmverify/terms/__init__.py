from palmverify.terms.base import Term as Term
