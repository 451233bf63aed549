# From the project's root: docker build -f docker/Dockerfile -t hecsd .
ARG BASE=debian:12-slim

FROM ${BASE} AS build
COPY packages/debian.txt /source/packages/
RUN apt-get update \
    && awk '$1 == "serve" { print $2 }' /source/packages/debian.txt \
        | xargs apt-get install -y --no-install-recommends
COPY . /source
RUN cmake -S /source -B /build -G Ninja -DBUILD_TESTING=OFF \
    && cmake --build /build --target hecsd \
    && strip /build/hecsd

FROM ${BASE}
# Anyone may make a directory in /data, so the image runs under any user id.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libcholmod3 libcjson1 libcxsparse3 libdeflate0 \
        libmicrohttpd12 libopenblas0-pthread libsodium23 libunistring2 libuv1 libwslay1 libzip4 \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-log-init --no-create-home --shell /usr/sbin/nologin hecsd \
    && install -d -m 1777 /data
COPY --from=build /build/hecsd /usr/local/bin/hecsd

# On this address hecsd refuses to start without HECSD_API_KEYS or HECSD_NO_AUTH.
ENV HECSD_HOST=0.0.0.0 HECSD_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8437
HEALTHCHECK --interval=10s --timeout=5s CMD ["hecsd", "--health-check"]
ENTRYPOINT ["hecsd"]
