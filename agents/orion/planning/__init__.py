"""The law `lp`, and the formation planner that it flies (Robertson, section 5)."""
