from seriatim import tasks


def test_every_public_name_leads_to_the_function_or_class_of_that_name():
    assert [getattr(tasks, name).__name__ for name in tasks.__all__] == tasks.__all__
