install_man('qgzp.1')
