"""Who may use the server, and which files they may reach."""

from boldscope.app.access.folders import permitted_folders, permitted_path
from boldscope.app.access.identity import current_user

__all__ = ["current_user", "permitted_folders", "permitted_path"]
