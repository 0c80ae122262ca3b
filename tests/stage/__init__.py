"""Stand-ins for the outside world, all on loopback. The tests, the benchmarks and the README's pictures share them."""
