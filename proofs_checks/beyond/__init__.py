"""palmverify's own results for inexact PALM, which the manual's page "Beyond PALM-I" states."""
