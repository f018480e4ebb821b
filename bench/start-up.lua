print(string.upper(math.max(1 + 2, 0) .. " dragons"))
