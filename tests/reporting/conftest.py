from sample_result import result  # noqa: F401
