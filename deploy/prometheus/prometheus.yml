# Scrapes Catchment's gateways. Paths start from this file's folder.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - catchment-rules.yml

scrape_configs:
  # The alert CatchmentGatewayDown needs a name that starts like this.
  - job_name: catchment
    authorization:
      # What `catchment token create --role viewer --name prometheus` prints.
      credentials_file: tokens/catchment
    # For gateways with --tls-cert:
    # scheme: https
    file_sd_configs:
      - files: [catchment-gateways.yml]
