import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.ConcurrentHashMap;

/** Lock-heavy in java.util.concurrent: orders pass through a queue, and are summed up in a map. */
public class Pipeline {
    record Order(String item, int quantity) {}

    public static void main(String[] args) throws Exception {
        int orders = 40_000 * Integer.parseInt(args[0]);
        var queue = new ArrayBlockingQueue<Order>(256);
        var sold = new ConcurrentHashMap<String, Integer>();
        Workers.run(number -> {
            try {
                for (int i = 0; i < orders; i++) {
                    if (number % 2 == 0) {
                        queue.put(new Order("item " + i % 100, i % 3));
                    } else {
                        Order order = queue.take();
                        sold.merge(order.item(), order.quantity(), Integer::sum);
                    }
                }
            } catch (InterruptedException unexpected) {
                throw new AssertionError(unexpected);
            }
        });
        System.out.println(sold.get("item 1"));
    }
}
