"""Lists the packages: reproductions/ and proofs_checks/ install inside palmverify."""

from setuptools import find_packages, setup

NESTED = find_packages(include=["reproductions", "reproductions.*", "proofs_checks", "proofs_checks.*"])

setup(packages=find_packages(include=["palmverify", "palmverify.*"]) + [f"palmverify.{p}" for p in NESTED])
