x-image: &image
  build:
    context: .
    args:
      EXTRAS: dask
  restart: unless-stopped

services:
  covregret:
    <<: *image
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      - COVREGRET_ALARM_WEBHOOK
      - COVREGRET_API_KEY # only so that the service refuses to start with it alone
      - COVREGRET_API_KEYS
      - COVREGRET_CORS_ORIGINS
      - COVREGRET_DASK_ADDRESS
      - COVREGRET_DATABASE_URL
      - COVREGRET_JOB_HOURS
      - COVREGRET_MAX_BODY_MB
      - COVREGRET_MAX_CELLS
      - COVREGRET_MAX_COLUMNS
      - COVREGRET_MAX_DEPTH
      - COVREGRET_MAX_IN_FLIGHT_MB
      - COVREGRET_MAX_JOBS
      - COVREGRET_MAX_MEMORY_MB
      - COVREGRET_MAX_POLICIES
      - COVREGRET_MAX_REQUESTS
      - COVREGRET_MAX_RESULTS_MB
      - COVREGRET_MAX_WINDOWS
      - COVREGRET_PROCESSES
      - COVREGRET_ROOT_PATH
      - COVREGRET_SAA
      - COVREGRET_TIME_LIMIT
    volumes:
      - monitors:/data
    # Longer than the time limit, so that work in flight can finish.
    stop_grace_period: 310s

  # A Dask scheduler runs any code that it is sent, so its port is never published.
  scheduler:
    <<: *image
    profiles: [dask]
    command: dask scheduler --no-dashboard
    healthcheck:
      disable: true

  worker:
    <<: *image
    profiles: [dask]
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-dashboard
    environment:
      - OPENBLAS_NUM_THREADS=1
    depends_on: [scheduler]
    healthcheck:
      disable: true

volumes:
  monitors:
