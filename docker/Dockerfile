# From the project's root: docker build -f docker/Dockerfile -t hecsd .
# With PETSc and Open MPI, for --mpi: --target petsc
# Another Debian or Ubuntu may be the base: --build-arg BASE=debian:13-slim
ARG BASE=debian:12-slim

FROM ${BASE} AS build
COPY packages/debian.txt /source/packages/
RUN apt-get update \
    && awk '$1 == "serve" { print $2 }' /source/packages/debian.txt \
        | xargs apt-get install -y --no-install-recommends
COPY . /source
RUN cmake -S /source -B /build -G Ninja -DBUILD_TESTING=OFF \
    && cmake --build /build --target hecsd \
    && strip /build/hecsd /build/hecsd-matlab
# The names of the libraries' packages differ from release to release, so they are looked up.
RUN cd /build && mkdir debian && touch debian/control \
    && dpkg-shlibdeps -O hecsd hecsd-matlab > substvars \
    && sed 's/^shlibs:Depends=//' substvars > depends

FROM build AS build-petsc
RUN awk '$1 == "petsc" { print $2 }' /source/packages/debian.txt \
        | xargs apt-get install -y --no-install-recommends
# With a run path it would find PETSc through the development package, which names no dependency.
RUN cd /build && cmake -DCMAKE_SKIP_RPATH=ON . && cmake --build . --target hecsd-petsc \
    && strip hecsd-petsc \
    && dpkg-shlibdeps -O hecsd-petsc > substvars && sed 's/^shlibs:Depends=//' substvars > depends

FROM ${BASE} AS plain
COPY --from=build /build/depends /tmp/depends
# OpenBLAS is named first, or CHOLMOD would bring a second BLAS.
# Anyone may make a directory in /data, so the image runs under any user id.
RUN apt-get update \
    && apt-get satisfy -y --no-install-recommends libopenblas0-pthread "$(cat /tmp/depends)" \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /tmp/depends \
    && echo hecsd:x:10001:10001::/nonexistent:/usr/sbin/nologin >> /etc/passwd \
    && echo hecsd:x:10001: >> /etc/group \
    && install -d -m 1777 /data
COPY --from=build /build/hecsd /build/hecsd-matlab /usr/local/bin/

# On this address hecsd refuses to start without HECSD_API_KEYS or HECSD_NO_AUTH.
ENV HECSD_HOST=0.0.0.0 HECSD_DATA_DIR=/data
USER 10001:10001
VOLUME /data
EXPOSE 8437
HEALTHCHECK --interval=10s --timeout=5s CMD ["hecsd", "--health-check"]
ENTRYPOINT ["hecsd"]

FROM plain AS petsc
USER 0:0
COPY --from=build-petsc /build/depends /tmp/depends
RUN apt-get update \
    && apt-get satisfy -y --no-install-recommends openmpi-bin "$(cat /tmp/depends)" \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /tmp/depends
COPY --from=build-petsc /build/hecsd-petsc /usr/local/bin/
USER 10001:10001

# The last stage is the one that is built by default.
FROM plain
