from forewarn.streets.cache import Cache


def test_the_cache_drops_what_was_used_longest_ago():
    cache, built = Cache(2, len), []
    for key in "abacab":
        cache.get(key, lambda key=key: built.append(key) or key)
    assert built == ["a", "b", "c", "b"]
