# The gateways to scrape. Prometheus takes up a change by itself.
- targets: ["127.0.0.1:8154"]
