from seriatim.engine.informed_projection import TrueUp


def test_the_actual_block_keeps_the_modelled_blocks_margin():
    true_up = TrueUp(prior_account_value=900, sales=50, modelled_account_value=1050, actual_account_value=1000)
    assert (true_up.gap_share, true_up.margin(1020), true_up.estimate(1020)) == (0.05, 30, 970)


def test_there_is_no_estimate_without_the_actual_account_value():
    true_up = TrueUp(prior_account_value=900, sales=50, modelled_account_value=1050, actual_account_value=None)
    assert (true_up.gap_share, true_up.estimate(1020)) == (None, None)
