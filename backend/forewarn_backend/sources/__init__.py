"""Places from which counts are fetched on a schedule: a URL, an SFTP server or a folder."""
