from qkdcert.verify.checker import rules


def test_a_request_is_for_todays_format():
    assert rules.Request(32, None).version == rules.VERSION == 3


def test_a_concern_voids_unless_it_says_otherwise():
    concern = rules.Concern("code", "The cause.", "The remedy.")
    assert (concern.voids, concern.text) == (True, "The cause. The remedy.")


def test_a_request_tests_the_premises_unless_it_says_otherwise():
    assert rules.Request(32, None).tests_premises is True
    assert rules.Request(32, None).is_explained is None
