from hivlib.claims import Claim, Number, judge


def test_two_results_of_one_claim_are_kept_apart():
    check = Number({"S": "1.0", "I": "2.0"}, lambda: {"S": 5.0, "I": 7.0})
    ledger = judge("example", [Claim("p. 1", "the state", check)])
    printed = ledger._repr_mimebundle_()["text/markdown"]
    assert "*Printed:* S: 1.0; I: 2.0." in printed
