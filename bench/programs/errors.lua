-- Failures are returned as `nil, problem`, which is Lua's convention and faster than pcall.
local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function quantity_of(order)
  local quantity = tonumber(order.quantity)
  if not quantity then return nil, { kind = "format", message = "not a number" } end
  if quantity < 1 then return nil, { kind = "range", message = "cannot order " .. quantity } end
  return quantity
end

local function price_of(prices, item)
  if item > #prices then return nil, { kind = "unknown", message = "no item " .. item } end
  return prices[item]
end

local function cost(prices, order)
  local quantity, bad_quantity = quantity_of(order)
  if not quantity then return nil, bad_quantity end
  local price, bad_item = price_of(prices, order.item)
  if not price then return nil, bad_item end
  return quantity * price
end

local function approve(prices, order)
  local amount, problem = cost(prices, order)
  if not amount then return nil, problem end
  if amount > 2000 then return nil, { kind = "limit", message = amount .. " is over the limit" } end
  return amount
end

local prices = { 5, 12, 30, 45, 70, 99, 120, 250, 400 }
local quantities = { "1", "2", "3", "5", "8", "13", "0", "many", "4", "6" }
local refusals = {}
local income, complaints = 0, 0
for _ = 1, tonumber(arg[1]) do
  local amount, problem = approve(prices, { item = random(10), quantity = quantities[random(10)] })
  if amount then
    income = income + amount
  else
    refusals[problem.kind] = (refusals[problem.kind] or 0) + 1
    complaints = complaints + #problem.message
  end
end
print(string.format("income %d, complaints %d", income, complaints))
for _, kind in ipairs({ "format", "range", "unknown", "limit" }) do
  print(string.format("%s %d", kind, refusals[kind] or 0))
end
