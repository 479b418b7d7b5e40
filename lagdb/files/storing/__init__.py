"""What every kind of file needs to store its records: staging tables, work centers, plants and slots."""
