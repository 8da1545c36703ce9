from sasckt.evaluation.input_files import File as File
