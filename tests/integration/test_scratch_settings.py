def test_settings_are_kept_in_the_scratch_profile(tmp_path_factory):
    """Otherwise the tests would change the developer's settings, and those of another run beside this one."""
    from qgis.core import QgsSettings

    assert QgsSettings().fileName().startswith(str(tmp_path_factory.getbasetemp()))
