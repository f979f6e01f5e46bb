import java.util.ArrayList;
import java.util.List;

/** A constructor starts a thread before it has set its fields, so even a final one races. */
public class EscapingThis {
    final Turn built = new Turn();
    final List<String> names = new ArrayList<>();
    final Thread reader;
    final int limit;
    int size;

    EscapingThis() {
        reader = Threads.start(this::read);
        limit = 8; // race A
        size = 1; // race B
    }

    void read() throws InterruptedException {
        built.await();
        Threads.check(names.isEmpty());
        Threads.check(limit == 8); // race A
        Threads.check(size == 1); // race B
    }

    public static void main(String[] args) throws Exception {
        var object = new EscapingThis();
        object.built.pass();
        object.reader.join();
    }
}
