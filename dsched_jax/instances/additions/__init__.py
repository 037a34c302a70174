"""What a shop may have besides its times. `registry.py` lists the additions, and `base.py` says what each must do."""
