"""The law `keeping`: on-off formation keeping (Robertson, section 4)."""
