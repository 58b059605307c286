# From the project's root: docker build -f deploy/Dockerfile -t catchment .
FROM rust:1-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path gateway --root /usr/local

FROM debian:bookworm-slim
# A new volume takes its owner from the image's folder.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 8154 --user-group --groups dialout --home-dir /var/lib/catchment catchment \
    && install -d -o catchment -g catchment -m 700 /var/lib/catchment \
    && install -d -o catchment -g catchment -m 755 /var/lib/catchment-token
COPY --from=build /usr/local/bin/catchment /usr/local/bin/catchment
USER 8154
ENV CATCHMENT_DATA_DIR=/var/lib/catchment
VOLUME /var/lib/catchment
EXPOSE 8154
ENTRYPOINT ["catchment"]
CMD ["serve", "--listen", "0.0.0.0:8154"]
