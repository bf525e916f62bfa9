"""The downlink with optimal precoding: a free precoder for each user, on its candidate APs."""
