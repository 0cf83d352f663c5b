web: gunicorn --config python:boldscope.app.deployment.gunicorn
worker: celery --app boldscope.app.deployment.worker worker
