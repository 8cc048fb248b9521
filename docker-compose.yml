services:
  covregret:
    build: .
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      - COVREGRET_SAA
      - COVREGRET_TIME_LIMIT
    restart: unless-stopped
