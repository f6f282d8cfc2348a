from qkdcert.verify.checker import rules


def test_a_request_is_for_todays_format():
    assert rules.Request(32, None).version == rules.VERSION == 3


def test_a_concern_voids_unless_it_says_otherwise():
    concern = rules.Concern("code", "The cause.", "The remedy.")
    assert (concern.voids, concern.text) == (True, "The cause. The remedy.")


def test_a_request_tests_the_premises_unless_it_says_otherwise():
    assert rules.Request(32, None).tests_premises is True
    assert rules.Request(32, None).is_explained is None


def test_the_names_that_certificates_and_programs_rely_on():
    witnesses = rules.ATTACK, rules.ATTACKED_POINT, rules.DESIGN
    assert witnesses == ("attack", "attacked_point", {"design": 1})
    codes = rules.UNEXPLAINED, rules.UNTRACED, rules.DOUBTFUL_SAMPLING
    assert codes == ("no_attack_found", "weights_untraced", "sampling_bound_doubtful")
    assert rules.NO_ATTACK == "no attack was found that explains the observed counts"
