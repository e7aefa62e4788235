from tests.support.command import forewarn


def test_read_prints_counts_and_keeps_notes_and_refusals_apart(tmp_path):
    counts, places = tmp_path / "counts.csv", tmp_path / "places.csv"
    counts.write_text("location,time,count\nb,2024-03-01,<5\nA,2024-03-02,2\nC,2024-03-02,1\n")
    places.write_text("id,x,y\nA,0,0\nB,1,1\n")
    refused = forewarn("read", counts, "--locations", places)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert refused.stderr.startswith('counts.csv, line 4: location "C"')
    done = forewarn("read", counts, "--locations", places, "--skip-unknown")
    assert '"C"' in done.stderr
    assert done.stdout.splitlines() == [
        "location,time,stream,count,status",
        "A,2024-03-01,count,0,observed",
        "A,2024-03-02,count,2,observed",
        "B,2024-03-01,count,,suppressed",
        "B,2024-03-02,count,0,observed",
    ]
