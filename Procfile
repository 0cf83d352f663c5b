web: gunicorn boldscope.app.wsgi:application --bind ${BOLDSCOPE_HOST:-127.0.0.1}:${BOLDSCOPE_PORT:-8050} --workers 2 --threads 8
