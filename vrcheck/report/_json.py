from vrcheck._json import decode, encode  # noqa
